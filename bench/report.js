'use strict';
// Prints a benchmark's results to the terminal.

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
    if (!Number.isNaN(row.first)) cells.push(`first ${figure(row.first)}`.padStart(14));
    if (row.versus) cells.push(`  ${figure(ratio(row))}× ${row.versus.subject}`);
    if (row === rows[0] && row.versus && target) {
      cells.push(` (${ratio(row) >= target ? 'meets' : 'MISSES'} ${figure(target)}×)`);
    }
    console.log(cells.join(''));
  }
};

Object.assign(exports, { figure, ratio });
