/** libp2p needs `Promise.withResolvers`, which Node.js 20 lacks. Import this before it. */
if (!('withResolvers' in Promise)) {
  Object.defineProperty(Promise, 'withResolvers', {
    configurable: true,
    writable: true,
    value(): object {
      const resolvers = {};
      const promise = new Promise((resolve, reject) =>
        Object.assign(resolvers, { resolve, reject }),
      );
      return { promise, ...resolvers };
    },
  });
}
