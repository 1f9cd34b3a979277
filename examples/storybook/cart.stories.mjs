import { expect } from 'storybook/test';
import { cart } from './cart.mjs';

export default {
  title: 'Cart',
  render: cart,
  args: { price: 4, buggy: false },
  async play({ canvas, step, userEvent }) {
    const pay = canvas.getByRole('button', { name: 'Pay' });
    await step('empty', async () => {
      await expect.soft(pay).toBeDisabled();
    });
    await step('two items', async () => {
      await userEvent.dblClick(canvas.getByRole('button', { name: 'Add' }));
      await expect.soft(canvas.getByLabelText('items')).toHaveTextContent('2');
      await expect.soft(canvas.getByLabelText('total')).toHaveTextContent('8');
      await expect.soft(pay).toBeEnabled();
    });
  },
};

export const Working = {};

export const Buggy = { args: { buggy: true } };
