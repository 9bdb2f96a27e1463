// Whether the files of one spectrum come from one instrument. Twin detectors share their grids, so nothing else would tell.
import type { Notices } from "../../notices.js";
import type { Mission } from "../ogip/extensions.js";
import type { Named } from "./observation.js";

/** Missions that were renamed after launch. */
const FORMER_NAMES = { AXAF: "CHANDRA", GLAST: "FERMI", ASTROE2: "SUZAKU", ASTROH: "HITOMI", SRG: "EROSITA" };

type Made = Named<{ readonly mission: Mission }>;

export function warnOfOtherMission(source: Made, role: string, companion: Made, notices: Notices): void {
  const plain = (text = ""): string =>
    Object.entries(FORMER_NAMES).reduce(
      (name, [former, now]) => name.replace(former, now),
      text.toUpperCase().replace(/[\W_]/g, ""),
    );
  for (const keyword of ["TELESCOP", "INSTRUME"] as const) {
    const [own, other] = [source, companion].map(({ mission }) => plain(mission[keyword]));
    if (own.includes(other) || other.includes(own)) continue;
    return notices.warn(
      `${source.file} has ${keyword} "${source.mission[keyword]}", but its ${role} ${companion.file} has ` +
        `"${companion.mission[keyword]}". Check that they belong together.`,
    );
  }
}
