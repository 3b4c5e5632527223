module.exports = require('./connect/contender.cjs');
