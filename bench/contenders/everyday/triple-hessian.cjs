module.exports = require('./triple-java.cjs').javaContender('tri', 'hessian2');
