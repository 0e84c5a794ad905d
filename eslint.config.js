import js from '@eslint/js';
import globals from 'globals';

export default [
  js.configs.recommended,
  {
    rules: {
      eqeqeq: 'error',
      'prefer-const': 'error',
      'no-var': 'error',
      // One idea a statement.
      'one-var': ['error', 'never'],
      'no-sequences': ['error', { allowInParentheses: false }],
      'no-multi-assign': 'error',
      'no-cond-assign': ['error', 'always'],
      'no-return-assign': ['error', 'always'],
      'no-nested-ternary': 'error',
      curly: ['error', 'multi-line', 'consistent'],
    },
  },
  { files: ['app/**/*.js'], languageOptions: { globals: globals.browser } },
  // Tests run in Node, and hand functions to the browser.
  { files: ['e2e/**/*.js'], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
