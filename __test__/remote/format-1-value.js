'use strict';
// What format-1.json holds: one of each thing that the codec writes. Neither file may change.

module.exports = () => {
  const shared = { a: 1 };
  return [
    [undefined, null, true, false, 1, 1.5, -2n, 'short', 'é'.repeat(60), '€', Object(1)],
    [shared, shared, { a: 2 }, { a: 3 }, {}, Object.assign(new Array(2), { 1: 1 })],
    [new Date(5), /a/g, new Map([[1, 2]]), new Set([1]), Buffer.from('b'), new Int16Array([1])],
    Object.assign(new RangeError('m'), { stack: 's', code: 'c' }),
  ];
};
