// The private parts of Storybook that the adapter uses. No other file names them. Each name was
// found in 10.6.10 and 11.0.5, unless its comment gives other versions.

/** The method of `StoryStore` that prepares a story for rendering, and caches the result. */
export const GET_STORY = 'storyFromCSFFile';

/** The member of a prepared story that runs its `beforeEach` functions. */
export const BEFORE_EACH_PHASE = 'applyBeforeEach';
/** The member that runs its `play` function. It is undefined in a story that has no `play`. */
export const PLAY_PHASE = 'playFunction';
/** The member that runs its `afterEach` functions. */
export const AFTER_EACH_PHASE = 'applyAfterEach';

/** Storybook runs the phases in this order, and stops at the first that throws. */
export const PHASES = [BEFORE_EACH_PHASE, PLAY_PHASE, AFTER_EACH_PHASE] as const;

/** The documented argument of a story's functions. Storybook makes one for each rendering. */
export interface StoryContext {
  title: string;
  name: string;
  abortSignal?: AbortSignal;
}

export type Phase = (context: StoryContext) => unknown;
export type Story = Partial<Record<(typeof PHASES)[number], Phase>>;

export interface StoryStore {
  [GET_STORY](...args: unknown[]): Story;
}

/**
 * Matches the URL of Storybook's own code. With the webpack builder, that code is in /sb-preview/.
 * In a static build by Vite, it is the chunk for iframe.html.
 */
export const RUNTIME_SCRIPT = /\/sb-preview\/|\/assets\/iframe-[\w-]+\.js$/;

/**
 * Matches the two lines that @storybook/builder-vite 11.0.5 puts before a module, without changing
 * the module's source map. Its version 10.6.5 adds no such lines.
 */
export const MODULE_PREAMBLE = /^.*\n__sbInitializePreviewGlobals\(\);\n/;
export const MODULE_PREAMBLE_LINES = 2;
