'use strict';

const escape = (text) => text.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`);

const [LEFT, WIDTH, ROW] = [230, 420, 18];

/**
 * Returns an SVG chart with one group of bars for each result, scaled to the slowest in the group.
 */
module.exports = (results, figure) => {
  const shapes = [];
  let y = 0;
  for (const { title, unit, rows } of results) {
    y += 1.8 * ROW;
    shapes.push(
      `<text x="10" y="${y}" font-weight="bold">${escape(title)} (${unit} a call; less is better)</text>`,
    );
    const most = Math.max(...rows.map((row) => row.value));
    for (const { subject, value } of rows) {
      y += ROW;
      const width = Math.max(1, Math.round((value / most) * WIDTH));
      const fill = subject.startsWith('ours') ? '#1a7f64' : '#9aa5b1';
      shapes.push(
        `<text x="${LEFT - 8}" y="${y}" text-anchor="end">${escape(subject)}</text>`,
        `<rect x="${LEFT}" y="${y - 11}" width="${width}" height="13" fill="${fill}"/>`,
        `<text x="${LEFT + width + 6}" y="${y}">${figure(value)}</text>`,
      );
    }
  }
  const size = `width="${LEFT + WIDTH + 70}" height="${Math.round(y + ROW)}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13">
<rect ${size} fill="white"/>
${shapes.join('\n')}
</svg>
`;
};
