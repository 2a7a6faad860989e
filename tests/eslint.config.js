// The lint rules for web/ and for the JavaScript of the tests. scripts/lint applies them.
import js from '@eslint/js';
import globals from 'globals';

// Text from a panel must never become markup.
const MARKUP_PROPERTIES = ['innerHTML', 'outerHTML', 'insertAdjacentHTML'];

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: {
      eqeqeq: 'error',
      'max-len': ['error', { code: 100 }],
      'no-nested-ternary': 'error',
      'no-unused-expressions': 'error',
      'prefer-const': 'error',
      'no-restricted-properties': ['error', ...MARKUP_PROPERTIES.map((property) => ({ property }))],
    },
  },
];
