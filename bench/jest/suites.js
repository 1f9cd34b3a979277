'use strict';
// Four kinds of Jest suite. Each gives its configuration, and the files for test number `i`.

const at = (name) => require.resolve(name);

exports.tiny = {
  write: (i) => ({ [`f${i}.test.js`]: `it('adds', () => expect(${i} + 1).toBe(${i + 1}));` }),
};

exports.server = {
  write: (i) => ({
    [`service${i}.js`]: `const express = require('express');
      const { buildSchema, graphql } = require('graphql');
      const { Redis } = require('ioredis');
      const mongoose = require('mongoose');
      const { Pool } = require('pg');
      exports.Order = mongoose.model('Order', new mongoose.Schema({ total: { type: Number, min: 0 } }));
      exports.app = express().get('/orders/${i}', (request, response) => response.json({}));
      exports.stores = [new Pool(), new Redis({ lazyConnect: true })];
      const schema = buildSchema('type Query { total: Int }');
      exports.ask = (source) => graphql({ schema, source, rootValue: { total: ${i} } });`,
    [`service${i}.test.js`]: `const { app, ask, Order } = require('./service${i}');
      it('routes', () => expect(app.router.stack).toHaveLength(1));
      it('validates', () => expect(new Order({ total: -1 }).validate()).rejects.toThrow('minimum'));
      it('answers', async () => expect((await ask('{ total }')).data.total).toBe(${i}));`,
  }),
};

exports.react = {
  config: {
    testEnvironment: at('jest-environment-jsdom'),
    setupFilesAfterEnv: [at('@testing-library/jest-dom')],
    transform: {
      '\\.jsx?$': [
        at('babel-jest'),
        {
          presets: [[at('@babel/preset-react'), { runtime: 'automatic' }]],
          plugins: [at('@babel/plugin-transform-modules-commonjs')],
        },
      ],
    },
  },
  write: (i) => ({
    [`Counter${i}.jsx`]: `import { useState } from 'react';
      export function Counter({ label }) {
        const [count, setCount] = useState(${i});
        return <section><h2>{label}</h2><output>{count}</output><button onClick={() => setCount(count + 1)}>Add</button></section>;
      }`,
    [`Counter${i}.test.jsx`]: `import { render, screen } from '@testing-library/react';
      import userEvent from '@testing-library/user-event';
      import { Counter } from './Counter${i}';
      it('has a heading', () => {
        render(<Counter label="Apples" />);
        expect(screen.getByText('Apples')).toBeInTheDocument();
      });
      it('counts', async () => {
        render(<Counter label="Pears" />);
        await userEvent.click(screen.getByRole('button'));
        expect(screen.getByRole('status')).toHaveTextContent('${i + 1}');
      });`,
  }),
};

exports.typescript = {
  config: { transform: { '\\.ts$': at('ts-jest') } },
  write: (i) => ({
    [`cart${i}.ts`]: `export interface Line { price: number; count: number }
      export const total = (lines: Line[]): number =>
        lines.reduce((sum, { price, count }) => sum + price * count, ${i});`,
    [`cart${i}.test.ts`]: `import { total } from './cart${i}';
      it('adds up', () => expect(total([{ price: 2, count: 3 }])).toBe(${i + 6}));`,
    'tsconfig.json': JSON.stringify({
      compilerOptions: {
        esModuleInterop: true,
        strict: true,
        target: 'es2022',
        typeRoots: [require('node:path').join(at('@types/jest/package.json'), '../..')],
        types: ['jest', 'node'],
      },
    }),
  }),
};
