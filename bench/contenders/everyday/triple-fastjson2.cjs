module.exports = require('./triple-java.cjs').javaContender('tri', 'fastjson2');
