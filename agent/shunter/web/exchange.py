"""What other systems exchange with the agent: TAF TSI in, spreadsheets out, and the schemas."""

import asyncio

from aiohttp import web

from shunter.formats import common_interface, export, limits, schemas, xml
from shunter.formats.taf import reports_in
from shunter.web.context import Problem, answer, plan_of, revisions_of, state_of
from shunter.web.submitting import submit
from shunter_models.yard.errors import BadInput
from shunter_models.yard.plan import Plan
from shunter_models.yard.values import one_of, shown

routes = web.RouteTableDef()


@routes.post("/yards/{yard:[^/]+}/taf")
async def post_taf(request: web.Request) -> web.Response:
    await revisions_of(request)
    if len(body := await request.read()) > limits.XML_BYTES:
        raise Problem(413, f"the XML is too large; the limit is {limits.XML_BYTES} bytes")
    document = await asyncio.to_thread(xml.parse, body, request.charset)
    if common_interface.is_heartbeat(document):
        return _soap(common_interface.heartbeat_answer())
    if not common_interface.is_call(document):
        return await submit(request, await asyncio.to_thread(reports_in, document))
    try:
        reports = await asyncio.to_thread(reports_in, document)
    except BadInput as error:
        return _soap(common_interface.acknowledgement(document, str(error)))
    await submit(request, reports)  # an ACK says that the message is stored, not what came of it
    return _soap(common_interface.acknowledgement(document))


def _soap(body: bytes) -> web.Response:
    return web.Response(body=body, content_type=common_interface.MEDIA_TYPE, charset="utf-8")


@routes.get("/yards/{yard:[^/]+}/plan.csv")
@routes.get("/yards/{yard:[^/]+}/plan.xlsx")
async def export_plan(request: web.Request) -> web.Response:
    kind = request.path.rpartition(".")[2]
    revision, state = await plan_of(request), await state_of(request)
    body = await asyncio.to_thread(lambda: export.plan_bytes(state.yard, Plan.model_validate_json(revision.body), kind))
    headers = {"Content-Disposition": f'attachment; filename="plan-{revision.number}.{kind}"'}
    charset = "utf-8" if kind == "csv" else None
    return web.Response(body=body, content_type=export.MEDIA_TYPES[kind], charset=charset, headers=headers)


@routes.get("/openapi.json")
@routes.get("/asyncapi.json")
@routes.get("/schemas/{name}.json")
async def get_schema(request: web.Request) -> web.Response:
    name = request.match_info.get("name") or request.path.removeprefix("/").removesuffix(".json")
    if name not in schemas.NAMES:
        raise Problem(404, f"there is no schema {shown(name)}; {one_of(name[:200], schemas.NAMES)}")
    return answer(await asyncio.to_thread(schemas.document, name))
