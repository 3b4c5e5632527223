// The same bare server, with Nest loaded and unused. It shows what the larger heap alone costs.
require('reflect-metadata');
require('@nestjs/core');
require('@nestjs/microservices');

module.exports = require('./bare.cjs');
