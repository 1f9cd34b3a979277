// The annotations that our Storybook addon adds to each story, through Storybook's public
// interface.

import { group } from '../../soft/functions';
import { withSoft } from '../../soft/with-soft';

export interface Annotations {
  /** Storybook calls this for each `step()` in a story. The step runs in a `group` of its name. */
  runStep: <Context>(
    label: string,
    play: (context: Context) => void | Promise<void>,
    context: Context,
  ) => Promise<void>;
}

export type Expect = (actual: never) => unknown;

/** Returns the annotations, and adds `soft` to Storybook's `expect`. */
export function createAnnotations(expect: Expect): Annotations {
  withSoft(expect);
  return { runStep: (label, play, context) => group(String(label), async () => play(context)) };
}
