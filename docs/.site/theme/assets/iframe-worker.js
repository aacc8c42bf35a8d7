// Browsers refuse web workers to a page that was opened as a file, so there the search runs in a hidden frame.
// The theme fetches a script for this from the network unless it is given one whose name has "iframe-worker" in it.
if (location.protocol === "file:") {
  window.Worker = class extends EventTarget {
    constructor(url) {
      super();
      const frame = Object.assign(document.createElement("iframe"), { hidden: true });
      document.body.append(frame);
      this.scope = frame.contentWindow;
      this.scope.postMessage = (data) => this.dispatchEvent(new MessageEvent("message", { data }));
      this.loaded = new Promise((onload) =>
        this.scope.document.head.append(Object.assign(document.createElement("script"), { src: url, onload })),
      );
    }

    postMessage(data) {
      this.loaded.then(() => this.scope.dispatchEvent(new MessageEvent("message", { data })));
    }
  };
}
