'use strict';
// The example's Storybook, with more stories: in its own page, and under its Vitest addon.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { after, before, describe, test } = require('node:test');
const { executablePath, inBrowser, launch, open } = require('../support/browser');
const { snippet } = require('../support/docs');
const { hasNewer, Project, root, until } = require('../support/project');
const { freePort } = require('../support/redis');
const { tagsIn, vitest } = require('../support/runners');

const STORIES = `import { expect, waitFor } from 'storybook/test'; import { hard, softly } from '@x/soft-assert';
  interface Args {
    label: string;
  }
  const bad = (tag: string) => expect.soft(1, '<' + tag + '>').toBe(2);
  export default { title: 'More', render: ({ label }: Args) => '<b>' + label + '</b>', args: { label: 'a' } };
  export const One = { play: async ({ canvas }) => {
    await expect.soft(canvas.getByText('a'), '<o1>').toHaveTextContent('b'); } };
  export const Unreachable = { play: async () => { await bad('u1'); expect.unreachable('<u2>'); await bad('u3'); } };
  export const Hard = { play: async () => { throw new TypeError('<h1>'); } };
  export const Scope = { play: async () => { await bad('s1'); await softly(async () => { await bad('s2'); await bad('s3'); }); } };
  export const Unawaited = { play: () => void expect.soft(new Promise((r) => setTimeout(r, 50)), '<w1>').resolves.toBe(1) };
  export const Hooks = { beforeEach: async () => void (await bad('k1')), play: () => bad('k2') };
  export const Teardown = { afterEach: () => bad('t1') };
  export const Waits = { play: async ({ mount }) => { await mount(); let n = 0; await waitFor(() => hard(() => expect.soft(++n).toBe(2))); } };
  export const Plugin = { play: async ({ step }) => { await expect(1, '<p1>').toBe(2); await step('s', async () => { await expect(1, '<p2>').toBe(2); }); } };`;

/** The tags of the failures that each story must report. */
const FAILURES = {
  One: 'o1',
  Unreachable: 'u1 u2',
  Hard: 'h1',
  Scope: 's1 s2 s3',
  Unawaited: 'w1',
  Hooks: 'k1 k2',
  Teardown: 't1',
  Waits: '',
  Plugin: 'p1',
};
/** The failures of the example's own story `Buggy`. */
const BUGS = [/empty[^]*not disabled/, /two items[^]*text content/, /two items[^]*not enabled/];

function example(runners) {
  const p = new Project({ runners, plainName: true });
  p.unlink('@x/soft-assert');
  fs.cpSync(path.join(root, 'examples/storybook'), p.dir, { recursive: true });
  p.write('more.stories.ts', STORIES);
  // The project's packages are links to folders outside it.
  const more =
    "stories: ['../*.stories.*'], viteFinal: (it) => ({ ...it, server: { ...it.server, fs: { strict: false } } }),";
  p.write('.storybook/main.mjs', p.read('.storybook/main.mjs').replace(/stories: .*/, more));
  return p;
}

function testStorybook(runners) {
  describe(`the ${runners ?? 'installed'} Storybook's page`, inBrowser, () => {
    const p = example(runners);
    let browser, origin, server;

    before(async () => {
      const port = await freePort();
      const flags = ['-h', '127.0.0.1', '-p', `${port}`, '--ci', '--no-version-updates'];
      const cli = 'node_modules/storybook/dist/bin/dispatcher.js';
      server = p.node([cli, 'dev', ...flags], { timeout: 300_000 });
      origin = `http://127.0.0.1:${port}`;
      browser = await launch();
      await until(() =>
        fetch(`${origin}/iframe.html`).then(
          ({ ok }) => ok,
          () => false,
        ),
      );
    });
    after(async () => {
      await browser.close();
      server.child.kill();
      await server;
      p.remove();
    });

    /** Renders a story, and returns the messages of the errors that Storybook saw it throw. */
    async function thrownBy(id) {
      const page = await open(browser, 'about:blank');
      await page.addInitScript(() => {
        let channel;
        const thrown = [];
        const set = (given) => {
          if (given === channel) return;
          channel = given;
          for (const event of ['playFunctionThrewException', 'storyThrewException'])
            channel.on(event, ({ message }) => thrown.push(message));
          channel.on('storyFinished', () => (globalThis.thrown = thrown));
        };
        Object.defineProperty(globalThis, '__STORYBOOK_ADDONS_CHANNEL__', {
          get: () => channel,
          set,
        });
      });
      await page.goto(`${origin}/iframe.html?id=${id}`);
      const thrown = await (await page.waitForFunction('globalThis.thrown')).jsonValue();
      await page.close();
      return [...new Set([...thrown, ...page.uncaught])];
    }

    test('a story whose checks pass does not fail', async () => {
      assert.deepEqual(await thrownBy('cart--working'), []);
    });

    test("the Interactions panel has every failure, with its step and the user's line", async () => {
      const url = `${origin}/?path=/story/cart--buggy&addonPanel=storybook/interactions/panel`;
      const page = await open(browser, url);
      const report = await page.getByText('Total failures are: 3').textContent();
      assert.doesNotMatch(report, /node_modules/);
      const blocks = report.split(/^\d\) /m).slice(1);
      const lines = p.read('cart.stories.mjs').split('\n');
      BUGS.forEach((bug, i) => assert.match(blocks[i], bug));
      assert.deepEqual(
        blocks.map((it) => /\.(to\w+)/.exec(lines[/stories\.mjs:(\d+)/.exec(it)[1] - 1])[1]),
        ['toBeDisabled', 'toHaveTextContent', 'toBeEnabled'],
      );
      await page.close();
    });

    test('each kind of story fails once, with all its failures', async () => {
      const found = {};
      for (const name of Object.keys(FAILURES))
        found[name] = await thrownBy(`more--${name.toLowerCase()}`);
      const tags = Object.entries(found).map(([name, all]) => [
        name,
        all.map((it) => tagsIn(it).join(' ')).join(' | '),
      ]);
      assert.deepEqual(Object.fromEntries(tags), FAILURES);
      assert.match(found.One[0], /→ .*\/more\.stories\.ts:8:\d+$/);
      assert.deepEqual(found.Hard, ['<h1>']);
      // Storybook has turned these values into text.
      assert.doesNotMatch(found.Hooks[0], /'2'/);
    });
  });

  const configOf = (p, plugins = '') =>
    p
      .read('vitest.config.mjs')
      .replace('process.env.CHROMIUM', JSON.stringify(executablePath))
      .replace('plugins: [', `server: { fs: { strict: false } }, plugins: [${plugins}`);

  for (const withPlugin of [false, true]) {
    const title = `${runners ?? 'installed'} Vitest addon${withPlugin ? ', with the Vite plugin' : ''}`;
    test(`stories fail with all their failures under the ${title}`, inBrowser, async (t) => {
      const p = example(runners);
      t.after(() => p.remove());
      const plugin = withPlugin ? "(await import('@x/soft-assert/vite')).default(), " : '';
      const { verdicts, messages, output } = await vitest(p, configOf(p, plugin), '--retry=1');
      const expected = Object.entries({ ...FAILURES, ...(withPlugin && { Plugin: 'p1 p2' }) }).map(
        ([name, tags]) => [name, tags ? `failed ${tags}` : 'passed'],
      );
      assert.deepEqual(
        verdicts,
        { Working: 'passed', Buggy: 'failed', ...Object.fromEntries(expected) },
        output,
      );
      assert.equal(messages.Buggy.length, 2 * BUGS.length);
      BUGS.forEach((bug, i) => assert.match(messages.Buggy[i], bug));
      assert.doesNotMatch(output, /Unhandled|nobody flushed/);
    });
  }

  test(
    `the docs' set-up and story, in the ${runners ?? 'installed'} Storybook`,
    inBrowser,
    async (t) => {
      const p = example(runners);
      t.after(() => p.remove());
      const rest = `, framework: '@storybook/html-vite', stories: ['../docs.stories.mjs'], core: { disableTelemetry: true }`;
      p.write(
        '.storybook/main.mjs',
        snippet('docs/browser.md', 'main.js').replace('/* and the rest */', rest),
      );
      p.write(
        'docs.stories.mjs',
        `${snippet('docs/browser.md', 'Filled')}
    export default { render: () => '<output aria-label="total">4</output><button disabled>Pay</button>' };`,
      );
      const { messages, output } = await vitest(p, configOf(p));
      assert.match(messages.Filled?.join() ?? output, /the total[^]*text content[^]*not enabled/);
    },
  );
}

testStorybook(undefined);
if (hasNewer) testStorybook('newer');
