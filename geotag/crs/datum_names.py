"""The numbers and names that MapInfo, OziExplorer and Esri use for datums and zones."""

from functools import cache

from geotag.crs import registry

# The geographic CRS | MapInfo's numbers, the one to write first | OziExplorer's names.
# Both programs list a datum again for each regional shift. Those rows share one EPSG code,
# since PROJ chooses the shift by where the image lies.
_DATUMS = """
4326 | 104 157 0 | WGS 84
4322 | 103 | WGS 72
4760 | 102 |
4201 | 1 | Adindan
4205 | 2 | Afgooye
4204 | 3 | Ain el Abd 1970
4708 | 4 | Anna 1 Astro 1965
4209 | 5 | Arc 1950
4210 | 6 | Arc 1960
4712 | 7 | Ascension Island 1958
4709 | 8 | Astro Beacon 1945
4707 | 9 | Astro B4 Sorol Atoll
4710 | 10 | Astro DOS 71/4
4711 | 11 | Astronomic Stn 1952
4202 | 12 1007 1008 1009 | Australian Geodetic 1966
4203 | 13 1006 | Australian Geodetic 1984
4714 | 14 | Bellevue (IGN)
4216 | 15 | Bermuda 1957
4218 | 16 | Bogota Observatory
4221 | 17 | Campo Inchauspe
4716 | 18 | Canton Astro 1966
4222 | 19 1005 | Cape
4717 | 20 | Cape Canaveral
4223 | 21 | Carthage
4672 | 22 | Chatham 1971
4224 | 23 | Chua Astro
4225 | 24 | Corrego Alegre
4211 | 25 | Djakarta (Batavia)
4718 | 35 26 | GUX 1 Astro; DOS 1968
4719 | 27 | Easter Island 1967
4230 | 28 | European 1950; European 1950 (Mean France); European 1950 (Spain and Portugal); Egypt
4668 | 29 | European 1979
4684 | 30 | Gandajika Base
4272 | 31 1010 | Geodetic Datum 1949; NZGD1949
4675 | 34 | Guam 1963
4254 | 36 | Prov So Chilean 1963
4658 | 37 | Hjorsey 1955
4739 | 38 | Hong Kong 1963
4236 | 39 | Hu-Tzu-Shan
4240 | 132 40 | Indian Thailand
4682 | 41 | Indian Bangladesh
4299 | 42 | Ireland 1965
4724 | 43 | ISTS 073 Astro 1969
4725 | 44 | Johnston Island
4244 | 45 | Kandawala
4698 | 46 | Kerguelen Island
4245 | 47 | Kertau 1948
4726 | 48 | L.C. 5 Astro
4251 | 49 | Liberia 1964
4253 | 50 51 | Luzon Philippines; Luzon Mindanao
4256 | 52 | Mahe 1971
4616 | 144 53 | Marco Astro
4262 | 54 | Massawa
4261 | 55 | Merchich
4727 | 56 | Midway Astro 1961
4263 | 57 | Minna
4270 | 59 58 60 | Nahrwn Masirah Ilnd; Nahrwn Saudi Arbia; Nahrwn United Arab
4271 | 61 | Naparima BWI
4267 | 62 63 64 65 66 67 | NAD27 CONUS; NAD27 Alaska; NAD27 Bahamas; NAD27 San Salvador
4267 | 68 69 70 | NAD27 Canada; NAD27 Canal Zone; NAD27 Caribbean; NAD27 Central
4267 | 71 72 | NAD27 Cuba; NAD27 Greenland; NAD27 Mexico
4268 | 73 |
4269 | 74 | NAD83
4182 | 75 140 | Observatorio 1966
4229 | 76 | Old Egyptian
4135 | 77 | Old Hawaiian
4232 | 78 | Oman
4277 | 79 | Ord Srvy Grt Britn
4728 | 80 | Pico De Las Nieves
4729 | 81 | Pitcairn Astro 1967
4248 | 82 | Prov So Amrican 1956
4139 | 83 | Puerto Rico
4285 | 84 | Qatar National
4194 | 85 | Qornoq
4626 | 86 | Reunion
4265 | 87 | Rome 1940
4730 | 88 | Santo (DOS)
4184 | 89 | Sao Braz
4292 | 90 | Sapper Hill 1943
4293 | 91 159 | Schwarzeck
4618 | 92 | South American 1969
4615 | 143 94 | Southeast Base
4183 | 126 95 | Southwest Base
4298 | 96 | Timbalai 1948
4301 | 97 1015 | Tokyo
4734 | 98 | Tristan Astro 1968
4752 | 99 | Viti Levu 1916
4732 | 100 | Wake-Eniwetok 1960
4309 | 105 | Yacare
4311 | 106 | Zanderij
4275 | 107 | NTF France
4231 | 108 |
4289 | 109 | Rijksdriehoeksmeting
4313 | 1019 110 |
4124 | 112 1011 | RT 90
4207 | 113 |
4274 | 114 |
4258 | 115 |
4283 | 116 | Australian Geocentric 1994 (GDA94)
4167 | 117 | NZGD2000
4169 | 118 |
4601 | 119 |
4713 | 120 |
4219 | 121 |
4155 | 123 |
4736 | 124 |
4605 | 125 |
4255 | 127 |
4312 | 128 | Austrian
4145 | 129 |
4239 | 130 |
4131 | 131 |
4238 | 133 |
4722 | 134 |
4735 | 135 |
4250 | 136 |
4604 | 137 |
4266 | 138 |
4307 | 139 1022 |
4620 | 141 |
4282 | 142 |
4175 | 145 |
4156 | 146 1024 |
4297 | 147 |
4304 | 148 |
4148 | 150 | Hartebeeshoek94
4122 | 151 |
4612 | 152 |
4121 | 153 | GGRS 87
4214 | 154 |
4754 | 155 |
4179 | 156 | S42
4150 | 158 |
4314 | 1000 | Potsdam Rauenberg DHDN
4284 | 1001 1013 1018 | Pulkovo 1942 (1); Pulkovo 1942 (2)
4807 | 1002 |
4149 | 1003 | CH-1903
4237 | 1004 1023 |
4740 | 1012 |
4200 | 1014 |
4123 | 1016 | Finland Hayford
4610 | 1017 |
4818 | 1020 |
3906 | 1021 | Hermannskogel
8351 | 1025 |
7844 | 1028 |
4683 | 1031 |
4281 | | Israeli
4273 | | NGO1948; Norsk
+proj=longlat +ellps=GRS67 +towgs84=0,0,0 | 32 |
+proj=longlat +ellps=GRS80 +towgs84=0,0,0 | 33 |
+proj=longlat +ellps=fschr60m +towgs84=7,-10,-26 | 93 | South Asia
+proj=longlat +ellps=WGS60 +towgs84=0,0,0 | 101 |
+proj=longlat +ellps=WGS72 +towgs84=-1,15,1 | 111 |
+proj=longlat +ellps=bessel +towgs84=374,150,588 | 122 |
+proj=longlat +a=6378249.145 +rf=293.465 +towgs84=-123,-206,219 | 149 |
"""

# The FIPS codes of Esri's State Plane zones, which count from 3101 in steps of 25.
_STATE_PLANE_ZONES = """
101 102 201 202 203 301 302 401 402 403 404 405 406 407 501 502 503 600 700 903 901 902 1001 1002
1101 1102 1103 1201 1202 1301 1302 1401 1402 1501 1502 1601 1602 1701 1702 1801 1802 1900 2001 2002
2101 2102 2103 2201 2202 2203 2301 2302 2401 2402 2403 2501 2502 2503 2601 2602 2701 2702 2703 2800
2900 3001 3002 3003 3101 3102 3103 3104 3200 3301 3302 3401 3402 3501 3502 3601 3602 3701 3702 3800
3901 3902 4001 4002 4100 4201 4202 4203 4204 4205 4301 4302 4303 4400 4501 4502 4601 4602 4701 4702
4801 4802 4803 4901 4902 4903 4904 5101 5102 5103 5104 5105 5201 5200 5202 5200 5001 5002 5003 5004
5005 5006 5007 5008 5009 5010 2111 2112 2113
"""


def _rows() -> list[list[str]]:
    return [[cell.strip() for cell in row.split("|")] for row in _DATUMS.strip().splitlines()]


@cache
def mapinfo_datums() -> dict[int, str]:
    """The geographic CRS of each MapInfo datum: an EPSG code, or PROJ text where none exists."""
    return {int(number): crs for crs, numbers, _ in _rows() for number in numbers.split()}


@cache
def ozi_datums() -> dict[str, str]:
    """Return the geographic CRS of each OziExplorer datum, by its name's letters and digits."""
    rows = (row for row in _rows() if row[2])
    return {registry.letters(name): crs for crs, _, names in rows for name in names.split(";")}


def fips_zone(esri_zone: int) -> int | None:
    """The FIPS code of a State Plane zone that Esri or ERDAS gives by its own number."""
    index, rest = divmod(esri_zone - 3101, 25)
    zones = _STATE_PLANE_ZONES.split()
    return int(zones[index]) if not rest and 0 <= index < len(zones) else None
