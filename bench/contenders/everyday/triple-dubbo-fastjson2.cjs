module.exports = require('./triple-java.cjs').javaContender('dubbo', 'fastjson2');
