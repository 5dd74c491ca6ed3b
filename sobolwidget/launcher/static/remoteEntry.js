// A module-federation container written by hand, so that installing needs no Node.
(() => {
  const COMMAND = "sobolwidget:new-notebook";
  const STARTER = `import numpy as np
import sobolwidget as sw

def model(a, b, c):  # replace this with your own model
    return np.sin(a) + 2 * b**2 + a * c

panel = sw.SobolPanel(model, {"a": (0, 2), "b": (0, 1), "c": (0, 1)})
display(panel)
panel.run()`;
  let shared = {};

  // The front end's own copy of a package; nothing where it has none, as in Voilà.
  async function borrow(name) {
    const [entry] = Object.values(shared[name] ?? {});
    try {
      return entry ? (await entry.get())() : {};
    } catch {
      return {};
    }
  }

  async function openStarter(app, args) {
    const kernelName = "python3";
    const panel = await app.commands.execute("notebook:create-new", { cwd: args.cwd, kernelName });
    await panel.context.ready;
    await panel.sessionContext.ready;
    panel.content.model.cells.get(0).sharedModel.setSource(STARTER);
    app.shell.activateById(panel.id);
    const { NotebookActions } = await borrow("@jupyterlab/notebook");
    await NotebookActions.runAll(panel.content, panel.sessionContext);
  }

  async function launcherPlugins() {
    const { ILauncher } = await borrow("@jupyterlab/launcher");
    const { ICommandPalette } = await borrow("@jupyterlab/apputils");
    const { notebookIcon } = await borrow("@jupyterlab/ui-components");
    if (!ILauncher || !ICommandPalette) return [];
    const activate = (app, launcher, palette) => {
      if (!launcher) return;
      app.commands.addCommand(COMMAND, {
        label: "Sobol' Robustness",
        caption: "Open a new notebook with a working sobolwidget panel",
        icon: (args) => (args.isPalette ? undefined : notebookIcon),
        execute: (args) => openStarter(app, args),
      });
      launcher.add({ command: COMMAND, category: "Notebook", rank: 10 });
      palette?.addItem({ command: COMMAND, category: "Notebook", args: { isPalette: true } });
    };
    const optional = [ILauncher, ICommandPalette];
    return [{ id: "sobolwidget-launcher:plugin", autoStart: true, optional, activate }];
  }

  // While panel.run() keeps the kernel busy, no click reaches Python: Cancel must interrupt it.
  function interruptOnCancel(app) {
    document.body.classList.add("sw-can-interrupt");
    const clicked = ({ target }) => {
      if (!target.closest?.(".sw-panel .sw-interrupts")) return;
      const notebook = [...app.shell.widgets("main")].find((each) => each.node.contains(target));
      notebook?.sessionContext?.session?.kernel?.interrupt();
    };
    window.addEventListener("click", clicked, true);
  }

  // On a dropdown, slider or button of a panel, the notebook would take plain keys as its own
  // shortcuts: "m" would turn the cell into Markdown. Ctrl+S and Shift+Enter still get through.
  function keepPlainKeys(event) {
    if (!event.target.closest?.(".sw-panel")) return;
    const runsCell = event.shiftKey && event.key === "Enter";
    const plain = !(event.ctrlKey || event.metaKey || event.altKey || runsCell);
    event.target.toggleAttribute("data-lm-suppress-shortcuts", plain);
  }
  window.addEventListener("keydown", keepPlainKeys, true);

  window._JUPYTERLAB ??= {};
  window._JUPYTERLAB["sobolwidget-launcher"] = {
    init: (scope) => void (shared = scope),
    get: async () => {
      const cancel = { id: "sobolwidget-launcher:cancel", autoStart: true };
      const found = [...(await launcherPlugins()), { ...cancel, activate: interruptOnCancel }];
      return () => ({ __esModule: true, default: found });
    },
  };
})();
