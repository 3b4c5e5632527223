export { consume } from './consume';
export { Demand, withDemand } from './demand';
export { keepDemand } from './keep-demand';
export { paced } from './paced';
export { TripleInbound } from './triple-inbound';
export { TripleOutbound } from './triple-outbound';
