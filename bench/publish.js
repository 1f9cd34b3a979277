'use strict';
// Writes results to docs: every figure to performance.json, and the medians to the page and the
// chart.

const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const chart = require('./chart');
const { figure, ratio } = require('./report');

const CHARTED = ['short-tiny', 'short-source', 'short-buffer', 'short-map', 'short-tree'];
/**
 * These sections compare our processes and threads with many pools, most of which only
 * performance.json lists.
 */
const POOLED = ['short', 'farm'];
const NO_MESSAGING = 'no messaging';

const inDocs = (name) => path.join(__dirname, '../docs', name);
const amount = (rows, unit) =>
  `${[...new Set(rows)].map((row) => figure(row.value)).join(' / ')} ${unit}`;
const ratios = (rows) => rows.map((row) => `${figure(ratio(row))}×`).join(' / ');

function poolLines(results) {
  const lines = results.map(({ title, unit, rows }) => {
    const ours = rows.filter((row) => row.versus);
    const peers = ours.map((row) => row.versus);
    const limit = rows.find((row) => row.subject === NO_MESSAGING);
    const peer = peers[0] === peers[1] ? peers[0].subject : 'jest-worker';
    return [
      title,
      amount(ours, unit),
      peer,
      amount(peers, unit),
      ratios(ours),
      limit ? amount([limit], unit) : '',
    ];
  });
  return [['Work', 'Ours', 'Against', 'Its result', 'Ratio', 'No messaging'], ...lines];
}

function pairLines(results) {
  const lines = results.flatMap(({ title, unit, rows }) =>
    rows
      .filter((row) => !rows.some(({ versus }) => versus === row))
      .map((row, index) => [
        index === 0 ? title : '',
        row.subject,
        amount([row], unit),
        ...(row.versus
          ? [row.versus.subject, amount([row.versus], unit), ratios([row])]
          : ['', '', '']),
      ]),
  );
  return [['Work', 'Subject', 'Result', 'Against', 'Its result', 'Ratio'], ...lines];
}

function table([head, ...lines]) {
  return [head, head.map(() => '-'), ...lines]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

function record({ name, title, unit, rows }) {
  const rounded = (value) => (Number.isNaN(value) ? undefined : Number(value.toPrecision(3)));
  const subjects = rows.map(({ subject, value, min, max, cpu, first }) => {
    const figures = Object.entries({ median: value, min, max, cpu, first });
    return [subject, Object.fromEntries(figures.map(([key, it]) => [key, rounded(it)]))];
  });
  return [name, { title, unit, subjects: Object.fromEntries(subjects) }];
}

async function save(file, text) {
  const prettier = require('prettier');
  const options = {
    ...(await prettier.resolveConfig(file)),
    filepath: file,
    objectWrap: 'collapse',
  };
  fs.writeFileSync(file, await prettier.format(text, options));
}

/** Replaces what the docs have for the sections that were run. */
exports.publish = async (results, rounds) => {
  const [page, dataFile] = ['performance.md', 'performance.json'].map(inDocs);
  const machine = `${os.availableParallelism()} cores of ${os.cpus()[0].model.trim()}, ${os.type()} ${os.arch()}, Node ${process.versions.node}`;
  const data = JSON.parse(fs.readFileSync(dataFile, 'utf8'));
  let text = fs.readFileSync(page, 'utf8');
  for (const section of new Set(results.map((result) => result.section))) {
    const own = results.filter((result) => result.section === section);
    const command = `npm run bench -- ${section} --rounds ${rounds}`;
    data[section] = { machine, command, results: Object.fromEntries(own.map(record)) };
    const lines = POOLED.includes(section) ? poolLines(own) : pairLines(own);
    const body = `${machine}; \`${command}\`.\n\n${table(lines)}`;
    const marked = new RegExp(`(<!-- ${section} -->)[^]*(<!-- /${section} -->)`);
    text = text.replace(marked, (_, start, end) => `${start}\n\n${body}\n\n${end}`);
  }
  await save(page, text);
  await save(dataFile, JSON.stringify(data));
  const charted = results.filter(({ name }) => CHARTED.includes(name));
  if (charted.length > 0) fs.writeFileSync(inDocs('performance.svg'), chart(charted, figure));
};
