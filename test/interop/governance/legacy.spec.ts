import { describe } from 'vitest';
import { startZooKeeper } from '../registry/zookeeper';
import { itObeys, LEVELS, useEstate } from './estate';
import { LEGACY_OVERRIDE, LEGACY_ROUTER } from './scenarios';

const estate = useEstate(startZooKeeper, {
  release: '2.7',
  levels: { interface: LEVELS.interface },
  server: { dubbo: true },
});

describe('Java 2.7 and we reach the same providers under', () => {
  itObeys(estate, { 'a legacy router': LEGACY_ROUTER, 'a legacy override': LEGACY_OVERRIDE });
});
