import { greet } from '@lib/greet';

console.log(greet(process.argv[2] ?? 'world'));
