// The parts of the package that load on first use. defer-imports.cjs applies this list to the build.
//
// `paths` are folders and modules of lib/. A module belongs to the chunk with the longest path that matches it.
// A module is in no chunk if it matches no path, or if an entry point exports from it. It loads with its importer.
//
// A chunk loads whole, together with the chunks that it `needs`. List there whatever a request to the feature can
// reach, so that the files are read when the feature is configured, and not when a caller first asks for them.
// A chunk may load during a call or under fake timers, so its modules must capture neither context nor timers.
exports.CHUNKS = {
  server: {
    paths: [
      'server/',
      'services/',
      'nest/server/',
      'nest/options/server-tables',
      // These find out whether there is any route.
      'server/rest/rest-routes',
      'server/rest/route-caller',
      'server/rest/route-table',
    ],
  },
  client: {
    paths: [
      'client/',
      'cluster/',
      'consumer/',
      'nest/client/',
      'nest/options/client-tables',
      'nest/options/name-check',
    ],
  },
  java: { paths: ['schema/java/'] },
  'dubbo-client': { paths: ['client/dubbo/'], needs: ['client', 'java'] },
  // A handler calls a callback as a client does.
  'dubbo-server': {
    paths: ['server/dubbo/', 'nest/server/callback-stub'],
    needs: ['server', 'dubbo-client'],
  },
  rules: { paths: ['governance/'] },
  'mock-merge': { paths: ['cluster/mocking/', 'cluster/merging/'], needs: ['client'] },
  // The URL of any registry is read before its product is known.
  registry: { paths: ['registry/', 'registry/nacos/nacos-settings'], needs: ['client', 'java', 'rules'] },
  zookeeper: { paths: ['registry/zookeeper/'], needs: ['registry'] },
  nacos: { paths: ['registry/nacos/'], needs: ['registry'] },
  rest: { paths: ['server/rest/'], needs: ['server'] },
  'java-rest': { paths: ['server/rest/java/', 'server/rest/java-binding'], needs: ['rest', 'java'] },
  openapi: { paths: ['server/openapi/'], needs: ['java-rest'] },
  reflection: { paths: ['services/reflection-schema', 'services/reflection-service'], needs: ['server'] },
  qos: { paths: ['qos/'], needs: ['server'] },
  telemetry: { paths: ['telemetry/'] },
};

/** Small modules that lie in a chunk's folder but are in no chunk, because calls without that feature use them. */
exports.SHARED = [
  'schema/java/definition/callback-params',
  'schema/java/definition/java-type',
  'schema/java/values/sent-field',
];

/** Every entry point loads these at once, because they capture something that a test may replace later. */
exports.PRELOADED = ['support/timers'];
