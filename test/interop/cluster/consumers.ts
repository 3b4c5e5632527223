import { javaInterface, TripleCode } from 'nestjs-triple';
import { lastValueFrom } from 'rxjs';

const STRING = 'java.lang.String';
const MIGRATION = { interface: 'FORCE_INTERFACE', instance: 'FORCE_APPLICATION' };
const JAVA_FAILURES = {
  'no provider': /No provider available/,
  'not found': /UNIMPLEMENTED/,
  refused: /Invalid token|incorrect token|No Auth|Failed to authenticate|missing or wrong/,
  timeout: /TimeoutException|DEADLINE_EXCEEDED|Timeout after|remote method timeout|deadline of/,
};

export const probeInterface = (name) =>
  javaInterface(name, {
    who: { params: [], returns: STRING },
    slow: { params: ['int'], returns: STRING },
    caller: { params: [], returns: STRING },
  });

/** `target` is `{ name, way, urls }`: the interface, how it is found, and its providers' own URLs. */
export async function askJava(consumer, scenario, target) {
  const { way, name } = target;
  const finding = MIGRATION[way]
    ? { 'parameters.migration.step': MIGRATION[way] }
    : // Unless the default is spelled out, 2.7 takes several URLs for registries.
      { url: urlsFor(target).join(';'), cluster: 'failover' };
  const settings = { interface: name, check: false, ...finding, ...scenario.both, ...scenario.java };
  const replies = await consumer.call(scenario.call, scenario.count, settings);
  return summarize(
    scenario,
    replies.map((reply) => (reply.startsWith('!') ? kindOf(reply) : reply)),
  );
}

/** `clientFor(options)` gives a client. */
export async function askOurs(clientFor, scenario, target) {
  const { way, name } = target;
  const { loadbalance: loadBalance, ...alike } = scenario.both ?? {};
  const client = clientFor(
    MIGRATION[way] ? { migration: MIGRATION[way] } : { url: urlsFor(target).join(';') },
  );
  const probe = client.getService(probeInterface(name), { ...alike, loadBalance, ...scenario.ours });
  const replies = [];
  for (let left = scenario.count; left > 0; left--) {
    const reply = typeof scenario.call === 'number' ? probe.slow(scenario.call) : probe[scenario.call]();
    replies.push(await lastValueFrom(reply).catch(ourKindOf));
  }
  return summarize(scenario, replies);
}

function urlsFor({ way, urls }) {
  return way === 'direct' ? urls : urls.map((url) => url.split('?')[0]);
}

function kindOf(text) {
  return Object.keys(JAVA_FAILURES).find((kind) => JAVA_FAILURES[kind].test(text)) ?? text;
}

function ourKindOf({ code, message }) {
  if (code === TripleCode.UNAVAILABLE && message.startsWith('No provider')) return 'no provider';
  if (code === TripleCode.DEADLINE_EXCEEDED) return 'timeout';
  return JAVA_FAILURES.refused.test(message) ? 'refused' : `${TripleCode[code]}: ${message}`;
}

function summarize({ tally }, replies) {
  const counted = (reply) => `${reply}×${replies.filter((other) => other === reply).length}`;
  return [...new Set(replies)]
    .sort()
    .map((reply) => (tally ? counted(reply) : reply))
    .join(' ');
}
