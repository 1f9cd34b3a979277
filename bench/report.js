'use strict';

const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const chart = require('./chart');

const CHARTED = ['burst', 'serial', 'record', 'buffer'];

const figure = (value) =>
  Number.isNaN(value) ? '' : value.toLocaleString('en', { maximumSignificantDigits: 3 });
const ratio = (row) => row.versus.value / row.value;

exports.print = ({ name, title, unit, target, rows }) => {
  console.log(`\n${title} [${name}], ${unit}`);
  for (const row of rows) {
    const cells = [
      `  ${row.subject}`.padEnd(30),
      figure(row.value).padStart(8),
      `${figure(row.min)} to ${figure(row.max)}`.padStart(20),
      (Number.isNaN(row.cpu) ? '' : `CPU ${figure(row.cpu)}`).padStart(14),
    ];
    if (row.versus) cells.push(`  ${figure(ratio(row))}× ${row.versus.subject}`);
    if (row === rows[0] && row.versus && target) {
      cells.push(` (${ratio(row) >= target ? 'meets' : 'MISSES'} ${figure(target)}×)`);
    }
    console.log(cells.join(''));
  }
};

function table(results) {
  const cell = (row, unit) => {
    const cpu = Number.isNaN(row.cpu) ? '' : `, CPU ${figure(row.cpu)}`;
    return `**${figure(row.value)} ${unit}** (${figure(row.min)}–${figure(row.max)}${cpu})`;
  };
  const lines = results.flatMap(({ section, title, unit, rows }) => {
    const compared = rows.filter((row) => row.versus);
    const isShown = (row) => row.versus || compared.some(({ versus }) => versus === row);
    const extra = rows.filter(
      (row) => !isShown(row) && (section !== 'farm' || row.subject === 'no messaging'),
    );
    return [...compared, ...extra].map((row, index) => {
      const peer = row.versus
        ? [row.versus.subject, cell(row.versus, unit), `${figure(ratio(row))}×`]
        : ['', '', ''];
      return `| ${[index === 0 ? title : '', row.subject, cell(row, unit), ...peer].join(' | ')} |`;
    });
  });
  return [
    '| Work | Subject | Result | Against | Its result | Ratio |',
    '|-|-|-|-|-|-|',
    ...lines,
  ].join('\n');
}

/** Replaces the marked parts of docs/performance.md for the sections that were run. */
exports.write = async (results, rounds) => {
  const docs = path.join(__dirname, '../docs');
  const page = path.join(docs, 'performance.md');
  const machine = `${os.availableParallelism()} cores of ${os.cpus()[0].model.trim()}, ${os.type()} ${os.arch()}, Node ${process.versions.node}`;
  let text = fs.readFileSync(page, 'utf8');
  for (const section of new Set(results.map((result) => result.section))) {
    const body = `${machine}; \`npm run bench -- ${section} --rounds ${rounds}\`.\n\n${table(results.filter((result) => result.section === section))}`;
    const marked = new RegExp(`(<!-- ${section} -->)[^]*(<!-- /${section} -->)`);
    text = text.replace(marked, (_, start, end) => `${start}\n\n${body}\n\n${end}`);
  }
  const prettier = require('prettier');
  fs.writeFileSync(
    page,
    await prettier.format(text, { ...(await prettier.resolveConfig(page)), filepath: page }),
  );
  const charted = results.filter(({ name }) => CHARTED.includes(name));
  if (charted.length > 0)
    fs.writeFileSync(path.join(docs, 'performance.svg'), chart(charted, figure));
};
