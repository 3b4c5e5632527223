import { join } from 'node:path';
import { peerClasspath } from '../java/java-peer';
import { mavenClasspath } from './build';

export const nacosClasspath = () => mavenClasspath(join(import.meta.dirname, '../registry/nacos-server'));

/** Builds the peers of the isolated suites beforehand, as Maven cannot download from inside their namespaces. */
export async function setup() {
  await nacosClasspath();
  for (const release of ['3.3', '3.2', '2.7']) await peerClasspath(release);
  await mavenClasspath(join(import.meta.dirname, '../cluster/dubbo-2.6'));
}
