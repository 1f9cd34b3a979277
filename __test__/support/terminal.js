'use strict';

const { Terminal } = require('@xterm/headless');

/** An emulated terminal, to write to and read as a person would see it. */
module.exports = (columns, rows) => {
  const terminal = new Terminal({ cols: columns, rows, convertEol: true, allowProposedApi: true });
  return {
    columns,
    rows,
    write: (text) => terminal.write(text),
    async lines() {
      await new Promise((resolve) => terminal.write('', resolve));
      const { active } = terminal.buffer;
      return Array.from({ length: rows }, (_, row) =>
        active.getLine(active.baseY + row).translateToString(true),
      );
    },
    underlined(row) {
      const line = terminal.buffer.active.getLine(row);
      return Array.from({ length: columns }, (_, at) =>
        line.getCell(at).isUnderline() ? line.getCell(at).getChars() : '',
      ).join('');
    },
  };
};
