import { holdLifeline } from "./lifeline.js";

holdLifeline();
