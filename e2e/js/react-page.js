// Makes a page of a JSX component, with React's own packages and no bundler.

import { readFileSync } from 'node:fs';

import ts from 'typescript';

// The development builds, as they report misuse on the console.
const PACKAGES = {
  react: 'react/cjs/react.development.js',
  'react/jsx-runtime': 'react/cjs/react-jsx-runtime.development.js',
  'react-dom': 'react-dom/cjs/react-dom.development.js',
  'react-dom/client': 'react-dom/cjs/react-dom-client.development.js',
  scheduler: 'scheduler/cjs/scheduler.development.js',
};

/** Runs in the page. */
function mount(sources) {
  const modules = {};
  const require = (name) => {
    if (!modules[name]) {
      modules[name] = {};
      const run = new Function('require', 'exports', 'module', 'process', sources[name]);
      run(require, modules[name], {}, { env: {} });
    }
    return modules[name];
  };
  const { createElement, StrictMode } = require('react');
  const onSave = (blob) => {
    window.blob = blob;
  };
  const component = createElement(require('component').default, { onSave });
  const root = require('react-dom/client').createRoot(document.querySelector('#root'));
  root.render(createElement(StrictMode, null, component));
}

/** Renders a module's default export into `#root`. What it gives to `onSave` becomes `window.blob`. */
export function renderComponent(page, jsx) {
  const compilerOptions = { jsx: ts.JsxEmit.ReactJSX, module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 };
  const sources = { component: ts.transpileModule(jsx, { compilerOptions, fileName: 'component.jsx' }).outputText };
  for (const [name, path] of Object.entries(PACKAGES)) {
    sources[name] = readFileSync(new URL(`../../node_modules/${path}`, import.meta.url), 'utf8');
  }
  return page.evaluate(mount, sources);
}
