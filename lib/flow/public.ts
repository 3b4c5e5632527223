export { consume } from './consume';
export { Demand, withDemand } from './demand';
export { keepDemand } from './keep-demand';
export { paced } from './paced';
export { sendEvents } from './send-events';
export { TripleInbound } from './triple-inbound';
export { TripleOutbound } from './triple-outbound';
