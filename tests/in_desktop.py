"""Runs inside the QGIS desktop: installs the ZIP, then works through the tutorial's dialogs.

It writes `result.json` and `window.png`, the README's screenshot, to the folder IPNMF_OUT.
"""

import json
import os
import traceback
from pathlib import Path

import processing
import pyplugin_installer
from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QEventLoop, Qt, QTimer
from qgis.PyQt.QtWidgets import QApplication, QDockWidget

OUT = Path(os.environ["IPNMF_OUT"])


def wait(milliseconds, signal=None):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    if signal:
        signal.connect(loop.quit)
    loop.exec()


def click_run(algorithm, **parameters):
    dialog = processing.createAlgorithmDialog(f"ipnmf:{algorithm}", parameters)
    dialog.show()
    QTimer.singleShot(0, dialog.runButton().click)
    wait(60_000, dialog.algorithmFinished)
    results = dialog.results()
    dialog.close()
    return results


def layer(name):
    return QgsProject.instance().mapLayersByName(name)[0]


def screenshot():
    window = utils.iface.mainWindow()
    window.resize(1280, 760)
    utils.iface.messageBar().clearWidgets()
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() in ("Layers", "ProcessingToolbox"))
    toolbox = window.findChild(QDockWidget, "ProcessingToolbox")
    toolbox.searchBox.setText("hyperspectral")
    window.resizeDocks(
        [window.findChild(QDockWidget, "Layers"), toolbox], [390, 360], Qt.Orientation.Horizontal
    )
    wait(500)
    utils.iface.mapCanvas().zoomToFullExtent()
    wait(1000)
    window.grab().save(str(OUT / "window.png"))


def batch(scene):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    dialog = BatchAlgorithmDialog(
        QgsApplication.processingRegistry().createAlgorithmById("ipnmf:vca"),
        utils.iface.mainWindow(),
    )
    panel = dialog.mainWidget()
    panel.addRow()
    for row, classes in enumerate((2, 4)):
        values = {"INPUT": scene, "CLASSES": classes}
        for wrapper in filter(None, panel.wrappers[row]):
            name = wrapper.parameterDefinition().name()
            if name in values:
                wrapper.setParameterValue(values[name], processing.createContext())
        column = panel.parameter_to_column["ENDMEMBERS"]
        panel.tblParameters.cellWidget(row + 1, column).setValue(str(OUT / f"batch{classes}.csv"))
    dialog.show()
    dialog.runAlgorithm()
    for _ in range(300):  # later versions of QGIS run the rows in the background
        wait(0 if (OUT / "batch4.csv").exists() else 100)
    dialog.close()


def steps():
    pyplugin_installer.instance().installFromZipFile(os.environ["IPNMF_ZIP"])
    found = {"folder": utils.plugins["ipnmf"].__init__.__code__.co_filename}
    scene = click_run("simulate")["OUTPUT"]
    click_run(
        "unmix", INPUT=layer("Simulated - scene"), LIBRARY=layer("Simulated - true endmembers")
    )
    QgsProject.instance().layerTreeRoot().children()[1].setExpanded(False)
    screenshot()
    abundances, truth = (
        layer("Simulated - scene - abundances"),
        layer("Simulated - true abundances"),
    )
    found["rmse"] = click_run("assess", INPUT=abundances, REFERENCE=truth)["RMSE"]
    click_run("kmeans", INPUT=layer("Simulated - scene"))  # the model is filled in
    found["groups"] = [node.name() for node in QgsProject.instance().layerTreeRoot().children()]
    batch(scene)
    for action in utils.plugins["ipnmf"]._actions:
        action.trigger()
    designers = [
        each for each in QApplication.topLevelWidgets() if type(each).__name__ == "ModelerDialog"
    ]
    found["models"] = sorted(len(each.model().childAlgorithms()) for each in designers)
    found["unloaded"] = utils.unloadPlugin(
        "ipnmf"
    ) and not QgsApplication.processingRegistry().providerById("ipnmf")
    return found


def main():
    try:
        result = steps()
    except Exception:
        result = {"error": traceback.format_exc()}
    (OUT / "result.json").write_text(json.dumps(result))
    os._exit(0)


QTimer.singleShot(500, main)
