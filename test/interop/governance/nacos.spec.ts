import { describe } from 'vitest';
import { startNacos } from '../registry/nacos';
import { itObeys, useEstate } from './estate';
import { CONDITIONS, OVERRIDES, PROVIDER_OVERRIDES } from './scenarios';

const ALL = { ...CONDITIONS, ...OVERRIDES, ...PROVIDER_OVERRIDES };
/** One for each kind of key. What a rule means does not depend on where it is stored. */
const CHOSEN = [
  'a condition on an argument',
  "a condition of the provider's application",
  "a condition of the consumer's application",
  'v3.1: several destinations',
  'an override disables a provider',
  "an override of the consumer's application",
  'a Nest provider is disabled, and comes back',
  'a Nest provider loses its weight',
];

const estate = useEstate(startNacos);

describe('through Nacos, Java and we reach the same providers under', () => {
  itObeys(estate, Object.fromEntries(CHOSEN.map((name) => [name, ALL[name]])));
});
