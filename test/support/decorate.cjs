require('reflect-metadata');
const { Module } = require('@nestjs/common');

/** Applies decorators without a compiler, and returns a module that holds the controller. */
exports.moduleWith = (controller, classDecorator, methodDecorators) => {
  const { prototype } = controller;
  for (const [key, decorator] of Object.entries(methodDecorators)) {
    const descriptor = Object.getOwnPropertyDescriptor(prototype, key);
    Object.defineProperty(prototype, key, Reflect.decorate([decorator], prototype, key, descriptor));
  }
  classDecorator(controller);
  class AppModule {}
  Module({ controllers: [controller] })(AppModule);
  return AppModule;
};
