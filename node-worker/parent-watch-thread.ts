// A second thread that ends the worker when its parent dies, even if a likelihood blocks the main thread.
import { exitWithParent } from "./parent-watch.js";

exitWithParent();
