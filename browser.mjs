// What a bundler gets when it builds for a browser. It reports the import that it cannot find.
import 'soft-assert is a native Node addon, and cannot be bundled for a browser';
