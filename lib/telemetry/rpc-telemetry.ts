export { serverTelemetry } from './server-telemetry';
