'use strict';
// npm run bench -- [names] [--rounds N] [--ours] [--write]

const { parseArgs } = require('node:util');
const { publish } = require('./publish');
const { print } = require('./report');

const benchmarks = [
  ...require('./farm'),
  ...require('./waiting'),
  ...require('./soft'),
  ...require('./tools'),
  ...require('./jest'),
  ...require('./builds'),
  ...require('./kept'),
  ...require('./remote'),
];

async function main() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      rounds: { type: 'string', default: '11' },
      ours: { type: 'boolean' },
      write: { type: 'boolean' },
    },
  });
  const rounds = Number(values.rounds);
  const known = benchmarks.flatMap(({ name, section }) => [section, name]);
  const unknown = positionals.find((name) => !known.includes(name));
  if (unknown)
    throw new Error(`No benchmark "${unknown}". Choose from: ${[...new Set(known)].join(' ')}`);
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error('--rounds takes a whole number');
  const isSection = (name) => benchmarks.some(({ section }) => section === name);
  if (values.write && (values.ours || !positionals.every(isSection))) {
    throw new Error('--write needs whole sections, with their peers');
  }

  const results = [];
  for (const benchmark of benchmarks) {
    const { name, section } = benchmark;
    if (positionals.length && !positionals.includes(name) && !positionals.includes(section))
      continue;
    const result = { ...benchmark, rows: await benchmark.run({ rounds, oursOnly: values.ours }) };
    print(result);
    results.push(result);
  }
  if (values.write) await publish(results, rounds);
}

main().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
