// The bare loop with Nest loaded and unused, which shows what the larger heap alone costs in collections.
require('./triple.cjs');

module.exports = require('./bare.cjs');
