// Search runs in a Worker, which a browser refuses to start from a page that was opened as a file.
// There, this stand-in runs the same script in a hidden frame.
if (location.protocol === "file:") {
  window.Worker = class {
    constructor(url) {
      this.frame = Object.assign(document.createElement("iframe"), { hidden: true });
      this.scope = new Promise((resolve) => {
        this.frame.onload = () => {
          const scope = this.frame.contentWindow;
          scope.postMessage = (data) => this.onmessage?.({ data: structuredClone(data) });
          const script = scope.document.createElement("script");
          script.src = new URL(url, location.href);
          script.onload = () => resolve(scope);
          script.onerror = (error) => this.onerror?.(error);
          scope.document.head.append(script);
        };
      });
      document.body.append(this.frame);
    }

    async postMessage(message) {
      const data = structuredClone(message);
      const scope = await this.scope;
      scope.dispatchEvent(new scope.MessageEvent("message", { data }));
    }

    terminate() {
      this.frame.remove();
    }
  };
}
