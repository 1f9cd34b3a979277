/** A cart of one article. With `buggy`, it gets three things wrong. */
export function cart({ price, buggy }) {
  const element = document.createElement('div');
  element.innerHTML = `
    <button>Add</button>
    <p>Items: <output aria-label="items">0</output></p>
    <p>Total: <output aria-label="total">0</output></p>
    <button ${buggy ? '' : 'disabled'}>Pay</button>`;
  const [add, pay] = element.querySelectorAll('button');
  const [items, total] = element.querySelectorAll('output');
  add.addEventListener('click', () => {
    items.value = Number(items.value) + 1;
    total.value = buggy ? price : items.value * price;
    pay.disabled = buggy;
  });
  return element;
}
