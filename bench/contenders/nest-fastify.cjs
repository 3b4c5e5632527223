const { serveOn } = require('./nest-express.cjs');
const { FastifyAdapter } = require('@nestjs/platform-fastify');

exports.serve = () => serveOn(new FastifyAdapter());
