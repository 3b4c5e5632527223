module.exports = require('./triple-java.cjs').javaContender('dubbo', 'hessian2');
