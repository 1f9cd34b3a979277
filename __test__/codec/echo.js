'use strict';

exports.echo = (value) => value;
