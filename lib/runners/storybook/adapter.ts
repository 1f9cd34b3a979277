// Gives each rendering of a story in Storybook's own page a scope.

import { Attempt } from '../../soft/attempt';
import type { FailureList } from '../../soft/failure-list';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { copySignature } from '../../soft/test-function';
import { assertHasMembers } from '../runner-access';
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

/** Prepares what the report of `failures` needs. Returns undefined when nothing is needed. */
type BeforeReport = (failures: FailureList) => Promise<void> | undefined;

/** One run of a story, from its `beforeEach` functions to its `afterEach` functions. */
interface Rendering {
  attempt: Attempt;
  /** A phase has ended without ending the attempt, and the next phase has not begun. */
  isBetweenPhases: boolean;
}

const renderings = new WeakMap<StoryContext, Rendering>();
const adapted = new WeakSet<object>();

function renderingOf(context: StoryContext): Rendering {
  const known = renderings.get(context);
  if (known && !known.attempt.isOver) return known;
  const attempt = new Attempt(`${context.title} › ${context.name}`, () => true);
  const rendering = { attempt, isBetweenPhases: false };
  renderings.set(context, rendering);
  // A story that is left, or fails to render, has no later phase to report in.
  const onAbort = (): void => {
    if (rendering.isBetweenPhases) recorder.root.scope.addAll(attempt.end());
  };
  context.abortSignal?.addEventListener('abort', onAbort, { once: true });
  return rendering;
}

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
    // Even for one failure, since Storybook would not show its place.
    const error = failures.toCombinedError();
    // The panel prints the stack, whose frames are Storybook's own and not led through any map.
    throw Object.assign(error, { stack: String(error) });
  });
}

/** No annotation can wrap a play function, so this does where the store hands a story out. */
export function adaptStore(prototype: StoryStore, beforeReport: BeforeReport): void {
  assertHasMembers('storybook', prototype, [GET_STORY]);
  const getStory = prototype[GET_STORY];
  prototype[GET_STORY] = function (...args) {
    const story = getStory.apply(this, args);
    if (adapted.has(story)) return story;
    assertHasMembers('storybook', story, [BEFORE_EACH_PHASE, AFTER_EACH_PHASE]);
    adapted.add(story);
    for (const name of PHASES) story[name] &&= wrapPhase(story[name], name, beforeReport);
    return story;
  };
}
