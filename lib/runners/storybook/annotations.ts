// What Storybook lets an addon add to each story.

import { group } from '../../soft/functions';
import { withSoft } from '../../soft/with-soft';

export interface Annotations {
  runStep: <Context>(
    label: string,
    play: (context: Context) => void | Promise<void>,
    context: Context,
  ) => Promise<void>;
}

export type Expect = (actual: never) => unknown;

export function createAnnotations(expect: Expect): Annotations {
  withSoft(expect);
  return { runStep: (label, play, context) => group(String(label), async () => play(context)) };
}
