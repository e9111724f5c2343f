// browser.js jssip|sip.js WEBSOCKET_URL ADDRESS NAME PASSWORD: registers once, and exits with 0 if that passed.
const [library, server, uri, name, password] = process.argv.slice(2);
globalThis.WebSocket = require("ws");

const libraries = {
  jssip() {
    const JsSIP = require("jssip");
    const sockets = [new JsSIP.WebSocketInterface(server)];
    const phone = new JsSIP.UA({ sockets, uri, authorization_user: name, password });
    phone.on("registered", () => process.exit(0));
    phone.on("registrationFailed", () => process.exit(1));
    phone.start();
  },

  async "sip.js"() {
    const { Registerer, UserAgent } = await import(require.resolve("sip.js"));
    const phone = new UserAgent({
      uri: UserAgent.makeURI(uri),
      authorizationUsername: name,
      authorizationPassword: password,
      transportOptions: { server },
    });
    await phone.start();
    const requestDelegate = { onAccept: () => process.exit(0), onReject: () => process.exit(1) };
    await new Registerer(phone).register({ requestDelegate });
  },
};

// So that a broken script does not pass for a refusal.
process.on("uncaughtException", (error) => {
  console.error(error);
  process.exit(2);
});
libraries[library]();
