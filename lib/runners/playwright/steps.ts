// Connects soft failures with Playwright's steps, in both directions. Playwright's own soft matchers
// report through their steps, so their failures are sent on to the recorder from there. Any other
// soft failure gets a failed step, as theirs do.

import { messageOf } from '../../errors';
import { type Context, groupsInRunningTest, isUnclaimed } from '../../soft/context';
import { withLabel } from '../../soft/error-mirror';
import { withGroup } from '../../soft/group';
import { sanitize } from '../../soft/plain-text';
import { platform } from '../../soft/platform';
import { markFromOwnCheck } from '../../soft/recognise';
import { defaultRecorder as recorder } from '../../soft/recorder';
import type { Scope } from '../../soft/scope';
import { assertHasMembers, defineHiddenMethod } from '../runner-access';
import {
  ADD_STEP,
  COMPLETE,
  FAIL_WITH_ERROR,
  FAILS_PARENTS,
  FORBIDS_RETRY,
  RUN_STEP_BODY,
  SOFT_ERROR,
  SOFT_STEP_TITLE,
  type Step,
  type StepOutcome,
  STEPS_BY_ID,
  type TestInfo,
  type Load,
} from './internals';
import { delayMatcher } from './waiting';

const MAX_TITLE_LENGTH = 100;

const sink = recorder.createSink();

/** Removes our stack frames in place, because a failed matcher makes its error from the same array. */
function removeOwnFrames(frames: Step['stack'] = []): void {
  const kept = frames.filter((it) => !platform.isOwnFrame(`${it.function} (${it.file})`));
  frames.splice(0, Infinity, ...kept);
}

/** Makes scopes wait for a matcher. Returns a function to call when the matcher has ended. */
function trackMatcher(): () => void {
  let end!: () => void;
  void sink.captureAsync(new Promise<void>((resolve) => (end = resolve)));
  return end;
}

/** Watches the steps of one test. */
export class StepTracker {
  /** Maps an error to the step that has failed with it. Of nested steps, that is the outermost. */
  private readonly failedSteps = new WeakMap<object, Step>();
  /** The steps that began inside `softly` or `collect`, each with that scope. */
  private readonly innerScopes = new Map<Step, Scope>();

  /** How many steps have been added for failures that had none. */
  private addedCount = 0;
  /** The scope of the last such failure, until a step that may have children begins or ends. */
  private scopeOfLastAdded: Scope | undefined;

  constructor(
    private readonly info: TestInfo,
    private readonly load: Load,
  ) {
    assertHasMembers('playwright', info, [ADD_STEP, STEPS_BY_ID]);
    // `ADD_STEP` takes a step's location from its caller, so a wrapper of that method would become
    // the location. It puts the step in this map once it has done so.
    const steps = info[STEPS_BY_ID];
    const messagesOfErrors = new Set<string>();
    defineHiddenMethod(steps, 'set', (id: string, step: Step): unknown => {
      try {
        this.adaptStep(step);
      } catch (error) {
        // Playwright would swallow the error, skip the test's body, and report a pass.
        if (!messagesOfErrors.has(messageOf(error))) info[FAIL_WITH_ERROR](error);
        messagesOfErrors.add(messageOf(error));
      }
      return Map.prototype.set.call(steps, id, step);
    });
  }

  /** Fails the running step and those around it, for a failure that is being recorded. */
  failStep(error: unknown, { scope, groups }: Context): void {
    let step = this.failedSteps.get(error as object);
    if (!step) {
      // Playwright slows down as steps pile up. Past `reportLimit`, a failure gets a step only if
      // the step around it may not have been marked as failed yet.
      if (this.addedCount >= recorder.reportLimit && this.scopeOfLastAdded === scope) return;
      this.addedCount++;
      this.scopeOfLastAdded = scope;
      const [firstLine] = sanitize(messageOf(error)).trim().split('\n');
      const title = `Soft check: ${firstLine}`.slice(0, MAX_TITLE_LENGTH);
      const added = (step = this.info[ADD_STEP]({ category: 'expect', title }));
      withLabel(error, groups, (shown) => added[COMPLETE]({ error: shown }));
    }
    step[FAILS_PARENTS] = true;
    this.noteScope(step, scope);
  }

  /** Undoes `failStep` for the steps that are still running, once the user has taken the failure. */
  keepParentsPassing(error: unknown): void {
    const step = this.failedSteps.get(error as object);
    if (step) step[FAILS_PARENTS] = false;
  }

  private noteScope(step: Step, scope: Scope): void {
    const isInner = !scope.isClosed && scope.attempt && scope !== scope.attempt.context.scope;
    if (isInner) this.innerScopes.set(step, scope);
    else this.innerScopes.delete(step);
  }

  /**
   * A scope that has closed has thrown or returned its failures. The steps around it then fail only
   * if that error reaches them, which it does not after a retry by `toPass`, for example.
   */
  private forgetClosedScopes(): void {
    for (const [step, scope] of this.innerScopes) {
      if (!scope.isClosed) continue;
      step[FAILS_PARENTS] = false;
      this.innerScopes.delete(step);
    }
  }

  private adaptStep(step: Step): void {
    assertHasMembers('playwright', step, [COMPLETE]);
    removeOwnFrames(step.stack);
    removeOwnFrames(step.boxedStack);
    if (step.category !== 'expect') this.scopeOfLastAdded = undefined;
    if (step.category === 'test.step') {
      assertHasMembers('playwright', step.info, [RUN_STEP_BODY]);
      const runBody = step.info[RUN_STEP_BODY].bind(step.info);
      // `group` would also put the title before the message of a thrown error. That is not wanted
      // here, because Playwright itself names the step in which an error is thrown.
      step.info[RUN_STEP_BODY] = (...args) =>
        recorder.run(withGroup(recorder.current(), String(step.title)), () => runBody(...args));
    }
    const context = recorder.current();
    this.noteScope(step, context.scope);
    // Only its title shows that a matcher is soft before it fails. `passes` must wait for any kind.
    const isWaitedFor =
      step.category === 'expect' && (SOFT_STEP_TITLE.test(step.title) || context.passesCall);
    const endMatcher = isWaitedFor && !isUnclaimed(context) ? trackMatcher() : undefined;
    let listening: Promise<void> | undefined;
    if (step.category === 'expect' && recorder.failureListeners.size > 0)
      delayMatcher(this.load, step, () => listening);
    const complete = step[COMPLETE];
    step[COMPLETE] = (outcome) => {
      endMatcher?.();
      if (step.category !== 'expect') this.scopeOfLastAdded = undefined;
      this.forgetClosedScopes();
      const error = outcome[SOFT_ERROR] ?? outcome.error;
      if (Object(error) === error) this.failedSteps.set(error as object, step);
      if (outcome[SOFT_ERROR]) listening = this.completeSoftFailure(outcome, context, complete);
      else complete(outcome);
    };
  }

  /**
   * Ends the step of one of Playwright's own soft matchers, which has failed. Returns what
   * `Recorder.record` does.
   */
  private completeSoftFailure(
    outcome: StepOutcome,
    context: Context,
    complete: Step[typeof COMPLETE],
  ): Promise<void> | undefined {
    const { [SOFT_ERROR]: error, ...withoutSoftError } = outcome;
    if (context.mode === 'hard') {
      complete(withoutSoftError);
      throw error;
    }
    if (isUnclaimed(context)) {
      const groups = groupsInRunningTest(context);
      withLabel(error, groups, () => complete(outcome));
      return recorder.callListeners(error, { ...context, groups });
    }
    if (context.mode === 'warn') withoutSoftError[FORBIDS_RETRY] = false;
    markFromOwnCheck(error);
    withLabel(error, context.groups, () => complete(withoutSoftError));
    return recorder.record(error, context);
  }
}
