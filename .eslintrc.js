/** What each folder of lib/ may import from the others. */
const base = ['support', 'protocol', 'flow', 'schema'];
const calling = ['client', 'governance', 'cluster', 'registry', 'telemetry'];
const belowNest = [...base, ...calling, 'consumer', 'server', 'services', 'qos'];
const layers = {
  support: [],
  protocol: ['support'],
  flow: ['support', 'protocol'],
  operators: ['support', 'protocol', 'flow'],
  schema: ['support', 'protocol'],
  governance: ['support', 'protocol'],
  server: base,
  client: base,
  cluster: [...base, 'client', 'governance'],
  registry: [...base, 'client', 'governance', 'cluster'],
  consumer: [...base, ...calling],
  services: [...base, 'server'],
  qos: [...base, 'server', 'services'],
  telemetry: [...base, 'server', 'client', 'cluster'],
  nest: belowNest,
  cli: [...belowNest, 'nest'],
  testing: [...belowNest, 'nest'],
};

function importRule(layer, knowsNest) {
  const forbidden = Object.keys(layers).filter((other) => other !== layer && !layers[layer].includes(other));
  const patterns = [
    {
      group: forbidden.flatMap((other) => [1, 2, 3, 4].map((depth) => `${'../'.repeat(depth)}${other}/*`)),
      message: `lib/${layer} may import only: ${layers[layer].join(', ') || 'nothing of ours'}.`,
    },
  ];
  if (!knowsNest) patterns.push({ group: ['@nestjs/*'], message: 'Only nest/ and testing/ know Nest.' });
  return { 'no-restricted-imports': ['error', { patterns }] };
}

module.exports = {
  root: true,
  env: { node: true, es2023: true },
  parser: '@typescript-eslint/parser',
  plugins: ['@typescript-eslint'],
  extends: ['eslint:recommended', 'plugin:@typescript-eslint/recommended'],
  ignorePatterns: ['dist', 'target', '.cache', 'sample/generated', '!.eslintrc.js'],
  rules: {
    eqeqeq: ['error', 'always', { null: 'ignore' }],
    'no-constant-condition': ['error', { checkLoops: false }],
    '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
  },
  overrides: [
    {
      files: ['lib/**/*.ts'],
      rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
    },
    ...Object.keys(layers).map((layer) => ({
      files: [`lib/${layer}/**/*.ts`],
      rules: importRule(layer, layer === 'nest' || layer === 'testing'),
    })),
    { files: ['lib/protocol/triple-error.ts'], rules: importRule('protocol', true) },
    { files: ['*.js', '*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
    { files: ['test/**'], rules: { 'require-yield': 'off' } },
  ],
};
