// Checks that a spectrum's files come from one instrument. Twin detectors, such as NuSTAR's FPMA and FPMB, have the
// same channels and energies, so only their headers can reveal a mix-up.
import type { Notices } from "../../notices.js";
import type { Mission } from "../ogip/extensions.js";
import type { FromFile } from "./observation.js";

/** Other names that headers have for a mission, mostly from before its launch, each with the usual name. */
const MISSION_ALIASES = { AXAF: "CHANDRA", GLAST: "FERMI", ASTROE2: "SUZAKU", ASTROH: "HITOMI", SRG: "EROSITA" };

type MissionFile = FromFile<{ readonly mission: Mission }>;

export function warnOfOtherMission(source: MissionFile, role: string, companion: MissionFile, notices: Notices): void {
  const normalize = (text = ""): string =>
    Object.entries(MISSION_ALIASES).reduce(
      (name, [alias, usualName]) => name.replace(alias, usualName),
      text.toUpperCase().replace(/[\W_]/g, ""),
    );
  for (const keyword of ["TELESCOP", "INSTRUME"] as const) {
    const [sourceName, companionName] = [source, companion].map(({ mission }) => normalize(mission[keyword]));
    if (sourceName.includes(companionName) || companionName.includes(sourceName)) continue;
    return notices.warn(
      `${source.file} has ${keyword} "${source.mission[keyword]}", but its ${role} ${companion.file} has ` +
        `"${companion.mission[keyword]}". Check that they belong together.`,
    );
  }
}
