// The adapter for Storybook's own page. It gives each rendering of a story a scope.
// lib/browser/storybook.ts installs it.

import { Attempt } from '../../soft/attempt';
import type { FailureList } from '../../soft/failure-list';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { copySignature } from '../../soft/test-function';
import { assertHasKeys, assertHasMembers } from '../runner-access';
import type { Thrown } from '../invocation';
import {
  AFTER_EACH_PHASE,
  BEFORE_EACH_PHASE,
  GET_STORY,
  type Phase,
  PHASES,
  PLAY_PHASE,
  type Story,
  type StoryContext,
  type StoryStore,
} from './internals';

/** Fetches the source maps that the report needs. Returns undefined if it needs none. */
type BeforeReport = (failures: FailureList) => Promise<void> | undefined;

/** One run of a story, from its `beforeEach` functions to its `afterEach` functions. */
interface Rendering {
  attempt: Attempt;
  /** A phase has ended without ending the attempt, and the next phase has not begun. */
  isBetweenPhases: boolean;
}

const renderings = new WeakMap<StoryContext, Rendering>();
const adapted = new WeakSet<object>();

/** Returns the rendering that `context` belongs to, and starts a new one if the last has ended. */
function renderingOf(context: StoryContext): Rendering {
  const known = renderings.get(context);
  if (known && !known.attempt.isOver) return known;
  const attempt = new Attempt(
    `${context.title} › ${context.name}`,
    /* ownsSharedListeners */ () => true,
  );
  const rendering = { attempt, isBetweenPhases: false };
  renderings.set(context, rendering);
  // When the user leaves a story, or it fails to render, no later phase runs that could throw its
  // failures. They go to the fallback when Storybook aborts the rendering, which it does once the
  // story is left or run again.
  const onAbort = (): void => {
    if (rendering.isBetweenPhases) recorder.root.scope.addAll(attempt.end());
  };
  context.abortSignal?.addEventListener('abort', onAbort, { once: true });
  return rendering;
}

/**
 * Wraps one phase of a story. The attempt ends, and its failures are thrown, after the last phase
 * that runs, or after a `play` function that leaves the story with failures.
 */
function wrapPhase(fn: Phase, name: keyof Story, beforeReport: BeforeReport): Phase {
  return copySignature(fn, async (context: StoryContext) => {
    const rendering = renderingOf(context);
    const { attempt } = rendering;
    const { scope, groups } = attempt.context;
    const isPlay = name === PLAY_PHASE;
    let result: unknown;
    let thrown: Thrown = [];
    rendering.isBetweenPhases = false;
    attempt.beginBody();
    try {
      result = await attempt.runAsync(() => fn(context));
      if (isPlay) await attempt.waitForBodyChecks();
    } catch (error) {
      thrown = [error];
    }
    const isLast = name === AFTER_EACH_PHASE || thrown.length > 0 || context.abortSignal?.aborted;
    rendering.isBetweenPhases = !isLast && !(isPlay && scope.errors.length > 0);
    if (rendering.isBetweenPhases) return result;

    await attempt.settle();
    for (const error of thrown) scope.add(error, { groups, hard: true });
    const failures = attempt.end();
    if (!failures) return result;
    if (failures.errors.length === 1 && thrown.length > 0) throw thrown[0];
    await beforeReport(failures);
    // Even one soft failure is thrown as a report, because Storybook would not show its call site.
    const error = failures.toCombinedError();
    // The Interactions panel prints the stack. Its frames are Storybook's own, with no source map
    // applied, so they are dropped.
    throw Object.assign(error, { stack: String(error) });
  });
}

/** Wraps the phases of each story as the store returns it. No public annotation can wrap `play`. */
export function adaptStore(prototype: StoryStore, beforeReport: BeforeReport): void {
  assertHasMembers('storybook', prototype, [GET_STORY]);
  const getStory = prototype[GET_STORY];
  prototype[GET_STORY] = function getWrappedStory(...args) {
    const story = getStory.apply(this, args);
    if (adapted.has(story)) return story;
    assertHasMembers('storybook', story, [BEFORE_EACH_PHASE, AFTER_EACH_PHASE]);
    assertHasKeys('storybook', story, [PLAY_PHASE]);
    adapted.add(story);
    for (const name of PHASES) story[name] &&= wrapPhase(story[name], name, beforeReport);
    return story;
  };
}
