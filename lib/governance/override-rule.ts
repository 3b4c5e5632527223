import { formatAddress, type TripleAddress } from '../protocol/address';
import { addressMatcher, type AddressMatcher } from './address-patterns';
import { ANY_HOST, type DubboUrl, parseRuleUrl, serviceKeyOf, splitAddress } from './dubbo-url';
import { legacyOverrides } from './legacy-rules';
import { targetMatcher, inOrder, type Override, settable, tildeMatcher } from './overrides';
import { RuleNode } from './rule-document';
import { globMatcher, ValueMatchers } from './value-matchers';

type Check = (url: DubboUrl, readerHost: string) => boolean;

/** Limited because each provider gets its own copy of the parameters. */
const MAX_PARAMETERS = 1000;

/** Reads a `.configurators` entry: YAML, or a JSON list of legacy URLs. */
export function parseOverrideRule(text: string, warn: (problem: string) => void): readonly Override[] {
  const root = RuleNode.parse(text);
  const overrides = root.isList ? legacyOverrides(root.texts().map(parseRuleUrl)) : readItems(root, warn);
  const distinct = [...new Set(overrides.map(({ parameters }) => parameters))];
  if (new Set(distinct.flatMap(Object.keys)).size > MAX_PARAMETERS)
    root.refuse(`sets more than ${MAX_PARAMETERS} parameters`);
  return overrides;
}

function readItems(root: RuleNode, warn: (problem: string) => void): Override[] {
  const configs = root.get('configs');
  if (configs.isAbsent) configs.refuse('is missing');
  const matchers = new ValueMatchers();
  return inOrder(configs.items().flatMap((item) => readItem(root, item, matchers, warn)));
}

function readItem(
  root: RuleNode,
  item: RuleNode,
  matchers: ValueMatchers,
  warn: (problem: string) => void,
): Override[] {
  const given = readParameters(item.get('parameters'));
  const key = root.get('key').required();
  const hasOwnSwitch = (item.get('type').text() ?? 'general') !== 'general';
  if ((hasOwnSwitch ? item : root).get('enabled').flag() === false) return [];

  const side = item.get('side').text();
  if (side !== 'consumer' && side !== 'provider')
    warn(`${item.place} has no effect, as its side is neither consumer nor provider`);
  if (Object.hasOwn(given, 'enabled'))
    warn(`${item.place}.parameters.enabled has no effect; a provider is switched off by disabled: true`);
  const isV3 = root.get('configVersion').text()?.startsWith('v3.0');
  const match = item.get('match');
  if (!isV3 && !match.isAbsent) warn(`${match.place} has no effect without configVersion v3.0`);
  const holds: Check = isV3 ? readMatch(match, matchers) : tildeMatcher(given);

  const addresses = item.get('addresses').texts();
  const providers = item.get('providerAddresses').texts();
  const isForApplication = root.get('scope').text() === 'application';
  const isTargeted = targetMatcher({
    providers: providers.length === 0 && side === 'provider' ? addresses : providers,
    applications: isForApplication ? [key] : item.get('applications').texts(),
    services: isForApplication ? item.get('services').texts() : [key],
  });
  const hosts = new Set(addresses.length > 0 ? addresses.map((each) => splitAddress(each).host) : [ANY_HOST]);
  const parameters = settable(given);
  return [...hosts].map((host) => ({
    host,
    priority: Number(given.priority) || 0,
    parameters,
    appliesTo: (url, reader) =>
      reader.side === side &&
      (host === ANY_HOST || host === reader.host) &&
      isTargeted(url) &&
      holds(url, reader.host),
  }));
}

function readParameters(node: RuleNode): Record<string, string> {
  const names = node.names();
  if (names.length === 0) node.refuse('is missing');
  return Object.fromEntries(names.map((name) => [name, node.get(name).required()]));
}

function readMatch(match: RuleNode, matchers: ValueMatchers): Check {
  const optional = <Matcher>(name: string, read: (node: RuleNode) => Matcher): Matcher | undefined =>
    match.get(name).isAbsent ? undefined : read(match.get(name));
  const [reader, provider] = ['address', 'providerAddress'].map((name) => optional(name, readAddress));
  const [service, application] = ['service', 'app'].map((name) =>
    optional(name, (node) => matchers.oneOf(node)),
  );
  const hasParameters = matchers.parameters(match.get('param'));
  return (url, host) =>
    (reader?.({ host, port: 0 }) ?? true) &&
    (provider?.(url) ?? true) &&
    (service?.(serviceKeyOf(url)) ?? true) &&
    (application?.(url.parameters.application) ?? true) &&
    hasParameters(url);
}

function readAddress(node: RuleNode): AddressMatcher {
  // Dubbo spells it "cird".
  const [subnet, wildcard, exact] = ['cird', 'wildcard', 'exact'].map((name) => node.get(name).text());
  const textOf = (address: TripleAddress): string => (address.port ? formatAddress(address) : address.host);
  if (subnet !== undefined) return addressMatcher([subnet]);
  if (wildcard !== undefined) {
    const matches = globMatcher(wildcard === ANY_HOST ? '*' : wildcard);
    return (address) => matches(textOf(address));
  }
  if (exact === undefined) node.refuse('needs one of exact, wildcard and cird');
  return (address) => textOf(address) === exact;
}
